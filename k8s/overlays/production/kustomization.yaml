# Needs CloudNativePG with its Barman Cloud plugin, the RabbitMQ Cluster Operator and cert-manager, and two secrets that
# you create: see docs/operations.md. No pod starts without them.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tallyway
resources: [namespace.yaml, ../../base, postgres.yaml, backup.yaml, rabbitmq.yaml, broker-tls.yaml, ingress.yaml]
patches:
  - {path: pod.yaml, target: {kind: Deployment, labelSelector: tallyway/role=service}}
images:
  - {name: tallyway, newName: registry.example.com/tallyway, newTag: 0.1.0}
configMapGenerator:
  - name: tallyway-settings
    behavior: merge
    literals:
      - OTEL_EXPORTER_OTLP_ENDPOINT=http://otel-collector.observability:4317
      - OTEL_TRACES_SAMPLER=parentbased_traceidratio
      - OTEL_TRACES_SAMPLER_ARG=0.1
