# A private CA, and the broker's certificate from it. Give ca.crt of the secret tallyway-rabbitmq-tls to your publishers.
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {name: tallyway-self-signed}
spec: {selfSigned: {}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: tallyway-broker-ca}
spec:
  isCA: true
  commonName: Tallyway broker CA
  secretName: tallyway-broker-ca
  duration: 87600h
  issuerRef: {name: tallyway-self-signed}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {name: tallyway-broker}
spec: {ca: {secretName: tallyway-broker-ca}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: tallyway-rabbitmq}
spec:
  secretName: tallyway-rabbitmq-tls
  issuerRef: {name: tallyway-broker}
  dnsNames:
    - tallyway-rabbitmq
    - tallyway-rabbitmq.tallyway
    - tallyway-rabbitmq.tallyway.svc
    - tallyway-rabbitmq.tallyway.svc.cluster.local
    - "*.tallyway-rabbitmq-nodes.tallyway"
    - tallyway-rabbitmq-server-0.tallyway-rabbitmq-nodes
    - tallyway-rabbitmq-server-1.tallyway-rabbitmq-nodes
    - tallyway-rabbitmq-server-2.tallyway-rabbitmq-nodes
