# Patched into every service's Deployment.
apiVersion: apps/v1
kind: Deployment
metadata: {name: every-service}
spec:
  strategy: {rollingUpdate: {maxUnavailable: 0, maxSurge: 1}}
  template:
    metadata:
      labels: {tallyway/role: service}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext: {runAsNonRoot: true, runAsUser: 1654, seccompProfile: {type: RuntimeDefault}}

      # A service's replicas keep apart where they can. A demand would stop a rollout on a small cluster.
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector: {matchLabels: {tallyway/role: service}}
                matchLabelKeys: [app.kubernetes.io/name]
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {tallyway/role: service}}
          matchLabelKeys: [app.kubernetes.io/name]
      volumes: [{name: tmp, emptyDir: {sizeLimit: 64Mi}}]

      # The schema is brought up to date before the probes begin, and a failure stops the rollout with the old pods running.
      initContainers:
        - name: migrate
          image: tallyway:0.1.0
          env:
            - {name: TALLY_POSTGRES, valueFrom: {secretKeyRef: {name: tallyway-postgres-app, key: uri}}}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 512Mi}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}]

      containers:
        - name: service
          image: tallyway:0.1.0
          ports: [{name: http, containerPort: 8080}, {name: metrics, containerPort: 9464}]
          envFrom: [{configMapRef: {name: tallyway-settings}}]
          env:
            - {name: TALLY_METRICS_URL, value: "http://0.0.0.0:9464"}
            - {name: TALLY_REPLICA, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: TALLY_POSTGRES, valueFrom: {secretKeyRef: {name: tallyway-postgres-app, key: uri}}}
            - {name: RABBITMQ_USER, valueFrom: {secretKeyRef: {name: tallyway-rabbitmq-default-user, key: username}}}
            - {name: RABBITMQ_PASSWORD, valueFrom: {secretKeyRef: {name: tallyway-rabbitmq-default-user, key: password}}}
            - {name: TALLY_RABBITMQ, value: "amqp://$(RABBITMQ_USER):$(RABBITMQ_PASSWORD)@tallyway-rabbitmq:5672/"}
          startupProbe: {httpGet: {path: /health/live, port: http}, periodSeconds: 1, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /health/live, port: http}, periodSeconds: 10, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /health/ready, port: http}, periodSeconds: 2, timeoutSeconds: 2}

          # Requests keep arriving for a moment after a pod is told to stop.
          lifecycle: {preStop: {exec: {command: [sleep, "5"]}}}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: [{name: tmp, mountPath: /tmp}]
