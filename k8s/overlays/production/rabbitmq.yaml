apiVersion: rabbitmq.com/v1beta1
kind: RabbitmqCluster
metadata: {name: tallyway-rabbitmq}
spec:
  replicas: 3
  image: rabbitmq:4.3.8-management
  rabbitmq:
    additionalConfig: |
      max_message_size = 33554432
      # No queue can be declared until the others have given a silent node up, which by default takes a minute.
      net_ticktime = 4
    # A quorum queue then waits for a new try at that node to time out, which by default takes 7 s more.
    envConfig: |
      SERVER_ADDITIONAL_ERL_ARGS="-kernel net_setuptime 2"
  tls: {secretName: tallyway-rabbitmq-tls}
  affinity:
    podAntiAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        - topologyKey: kubernetes.io/hostname
          labelSelector: {matchLabels: {app.kubernetes.io/name: tallyway-rabbitmq}}
  resources: {requests: {cpu: "1", memory: 2Gi}, limits: {memory: 2Gi}}
  persistence: {storage: 20Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-rabbitmq}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-rabbitmq}}}
