# Every Gateway serves every request, so more of them help. In the other services one replica does all of an asset's
# work, and a busy one stays busy however many are added: set their replicas by the number of busy assets.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: tallyway-gateway}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tallyway-gateway}
  minReplicas: 2
  maxReplicas: 8
  metrics: [{type: Resource, resource: {name: cpu, target: {type: Utilization, averageUtilization: 80}}}]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-gateway}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-gateway}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-accounting}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-accounting}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-routing}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-routing}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-payments}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-payments}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-history}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-history}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-transport}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-transport}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-channels}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-channels}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: tallyway-chainwatcher}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: tallyway-chainwatcher}}}
