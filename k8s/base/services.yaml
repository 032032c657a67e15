# What sets each service apart. pod.yaml adds what they share.
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-gateway, labels: {tallyway/role: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-gateway}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-gateway}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.Gateway.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.Gateway.dll]
          resources: {requests: {cpu: 250m, memory: 256Mi}, limits: {memory: 1Gi}}
          env:
            - {name: TALLY_OPERATOR_TOKEN, valueFrom: {secretKeyRef: {name: tallyway, key: operator-token}}}
            - {name: TALLY_SEED, valueFrom: {secretKeyRef: {name: tallyway, key: seed}}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-accounting, labels: {tallyway/role: service}}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-accounting}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-accounting}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.Accounting.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.Accounting.dll]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
          env:
            - {name: TALLY_SEED, valueFrom: {secretKeyRef: {name: tallyway, key: seed}}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-routing, labels: {tallyway/role: service}}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-routing}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-routing}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.Routing.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.Routing.dll]
          resources: {requests: {cpu: 500m, memory: 512Mi}, limits: {memory: 2Gi}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-payments, labels: {tallyway/role: service}}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-payments}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-payments}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.Payments.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.Payments.dll]
          resources: {requests: {cpu: 250m, memory: 256Mi}, limits: {memory: 1Gi}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-history, labels: {tallyway/role: service}}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-history}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-history}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.History.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.History.dll]
          resources: {requests: {cpu: 250m, memory: 512Mi}, limits: {memory: 1Gi}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-transport, labels: {tallyway/role: service}}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-transport}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-transport}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.Transport.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.Transport.dll]
          resources: {requests: {cpu: 250m, memory: 256Mi}, limits: {memory: 1Gi}}
          env:
            - {name: TALLY_SEED, valueFrom: {secretKeyRef: {name: tallyway, key: seed}}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-channels, labels: {tallyway/role: service}}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-channels}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-channels}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.Channels.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.Channels.dll]
          resources: {requests: {cpu: 250m, memory: 256Mi}, limits: {memory: 1Gi}}
          env:
            - {name: TALLY_SEED, valueFrom: {secretKeyRef: {name: tallyway, key: seed}}}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: tallyway-chainwatcher, labels: {tallyway/role: service}}
spec:
  replicas: 2
  selector: {matchLabels: {app.kubernetes.io/name: tallyway-chainwatcher}}
  template:
    metadata: {labels: {app.kubernetes.io/name: tallyway-chainwatcher}}
    spec:
      initContainers:
        - name: migrate
          command: [dotnet, Tallyway.ChainWatcher.dll, migrate]
      containers:
        - name: service
          command: [dotnet, Tallyway.ChainWatcher.dll]
          resources: {requests: {cpu: 250m, memory: 256Mi}, limits: {memory: 1Gi}}
          env:
            - {name: TALLY_SEED, valueFrom: {secretKeyRef: {name: tallyway, key: seed}}}
            # With the nodes' addresses, which often hold an API key. The other services get the ids alone, from tallyway-settings.
            - {name: TALLY_CHAINS, valueFrom: {secretKeyRef: {name: tallyway, key: chains, optional: true}}}
