# Set your host and your issuer. The controller must pass WebSockets, and leave event streams unbuffered.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: tallyway
  annotations: {cert-manager.io/cluster-issuer: letsencrypt}
spec:
  tls: [{hosts: [hub.example.com], secretName: tallyway-ingress-tls}]
  rules:
    - host: hub.example.com
      http:
        paths:
          - {path: /peer, pathType: Exact, backend: {service: {name: tallyway-transport, port: {name: http}}}}
          - {path: /, pathType: Prefix, backend: {service: {name: tallyway-gateway, port: {name: http}}}}
