# Services call nothing but the database, the broker, the collector and DNS, and nothing calls them, except as allowed below.
# Three labels let a namespace in:
#   tallyway/client=true      the API and the bus, for your programs
#   tallyway/ingress=true     the API and the links of peer hubs, for your ingress controller
#   tallyway/monitoring=true  the metrics, for Prometheus
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: tallyway-services}
spec:
  podSelector: {matchLabels: {tallyway/role: service}}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{namespaceSelector: {matchLabels: {tallyway/monitoring: "true"}}}]
      ports: [{port: metrics}]
  egress:
    - to: [{podSelector: {}}]
      ports: [{port: 5432}, {port: 5671}, {port: 5672}]
    - to: [{namespaceSelector: {}}]
      ports: [{port: 4317}, {port: 4318}]
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: tallyway-gateway}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: tallyway-gateway}}
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector: {matchLabels: {tallyway/client: "true"}}
        - namespaceSelector: {matchLabels: {tallyway/ingress: "true"}}
      ports: [{port: http}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: tallyway-rabbitmq}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: tallyway-rabbitmq}}
  ingress:
    - from: [{podSelector: {}}, {namespaceSelector: {matchLabels: {tallyway/client: "true"}}}]
      ports: [{port: 5671}, {port: 5672}]
    - from: [{namespaceSelector: {matchLabels: {tallyway/monitoring: "true"}}}]
      ports: [{port: 15691}, {port: 15692}]
    - from: [{podSelector: {matchLabels: {app.kubernetes.io/name: tallyway-rabbitmq}}}]
    - from: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: rabbitmq-system}}}]
      ports: [{port: 15671}, {port: 15672}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: tallyway-postgres}
spec:
  podSelector: {matchLabels: {tallyway/role: database}}
  ingress:
    - from: [{podSelector: {matchLabels: {tallyway/role: service}}}]
      ports: [{port: 5432}]
    - from: [{podSelector: {matchLabels: {tallyway/role: database}}}]
    - from: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: cnpg-system}}}]
      ports: [{port: 8000}, {port: 5432}]
    - from: [{namespaceSelector: {matchLabels: {tallyway/monitoring: "true"}}}]
      ports: [{port: 9187}]
---
# Other hubs dial in through your ingress, and are dialled over TLS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: tallyway-transport}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: tallyway-transport}}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{namespaceSelector: {matchLabels: {tallyway/ingress: "true"}}}]
      ports: [{port: http}]
  egress:
    - ports: [{port: 443}]
---
# Ethereum nodes, over TLS or in the cluster.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: tallyway-chainwatcher}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/name: tallyway-chainwatcher}}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 443}]
    - to: [{namespaceSelector: {}}]
      ports: [{port: 8545}]
