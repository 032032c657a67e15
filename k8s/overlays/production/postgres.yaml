apiVersion: postgresql.cnpg.io/v1
kind: Cluster
metadata: {name: tallyway-postgres}
spec:
  instances: 3
  inheritedMetadata: {labels: {tallyway/role: database}}
  affinity: {podAntiAffinityType: required, topologyKey: kubernetes.io/hostname}
  plugins:
    - {name: barman-cloud.cloudnative-pg.io, isWALArchiver: true, parameters: {barmanObjectName: tallyway-backups}}
  bootstrap: {initdb: {database: tally, owner: tally}}
  postgresql:
    # A commit is on a second instance before it is acknowledged, and only an instance that has every commit is promoted.
    synchronous: {method: any, number: 1, failoverQuorum: true}
    # The archive is at most a minute behind.
    parameters: {max_connections: "800", shared_buffers: 2GB, max_wal_size: 4GB, archive_timeout: 60s}
  resources: {requests: {cpu: "2", memory: 8Gi}, limits: {memory: 8Gi}}
  storage: {size: 100Gi}
