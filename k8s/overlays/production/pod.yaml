# Patched into every service's Deployment. Each names all three nodes of the broker, since a Service would go on
# sending connections to a node whose machine has vanished.
apiVersion: apps/v1
kind: Deployment
metadata: {name: every-service}
spec:
  template:
    spec:
      volumes:
        - {name: broker-ca, secret: {secretName: tallyway-rabbitmq-tls, items: [{key: ca.crt, path: ca.crt}]}}
      containers:
        - name: service
          env:
            # A value can refer only to variables above it, and a patch puts its own first.
            - {name: RABBITMQ_USER}
            - {name: RABBITMQ_PASSWORD}
            - name: TALLY_RABBITMQ
              value: >-
                amqps://$(RABBITMQ_USER):$(RABBITMQ_PASSWORD)@tallyway-rabbitmq-server-0.tallyway-rabbitmq-nodes:5671/
                amqps://$(RABBITMQ_USER):$(RABBITMQ_PASSWORD)@tallyway-rabbitmq-server-1.tallyway-rabbitmq-nodes:5671/
                amqps://$(RABBITMQ_USER):$(RABBITMQ_PASSWORD)@tallyway-rabbitmq-server-2.tallyway-rabbitmq-nodes:5671/
            - {name: SSL_CERT_FILE, value: /etc/tallyway/broker/ca.crt}
          volumeMounts: [{name: broker-ca, mountPath: /etc/tallyway/broker, readOnly: true}]
