# Everything in one namespace, for a cluster such as kind. The secrets here are public: keep no real money on it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tallyway
resources: [namespace.yaml, ../../base, postgres.yaml, rabbitmq.yaml, jaeger.yaml]
patches:
  - target: {kind: HorizontalPodAutoscaler}
    patch: '[{"op": "replace", "path": "/spec/minReplicas", "value": 1}]'
  - target: {kind: Deployment, labelSelector: tallyway/role=service}
    patch: '[{"op": "add", "path": "/spec/replicas", "value": 1}]'
configMapGenerator:
  - name: tallyway-settings
    behavior: merge
    literals:
      - OTEL_EXPORTER_OTLP_ENDPOINT=http://tallyway-jaeger:4317
      - TALLY_TRACE_URL=http://localhost:16686/trace/
      # Jaeger takes traces only.
      - OTEL_METRICS_EXPORTER=none
      - OTEL_LOGS_EXPORTER=none
secretGenerator:
  - {name: tallyway, literals: [operator-token=trial-operator-token, seed=trial-seed-that-everyone-can-read]}
  - {name: tallyway-postgres-app, literals: [password=trial-only, "uri=postgresql://tally:trial-only@tallyway-postgres:5432/tally"]}
  - {name: tallyway-rabbitmq-default-user, literals: [username=tally, password=trial-only]}
  - {name: tallyway-rabbitmq-config, files: [rabbitmq.conf, rabbitmq-definitions.json]}
