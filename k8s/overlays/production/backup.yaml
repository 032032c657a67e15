# Set your bucket. The WAL goes there all the time, and a base backup each night. Neither holds the seed.
apiVersion: barmancloud.cnpg.io/v1
kind: ObjectStore
metadata: {name: tallyway-backups}
spec:
  retentionPolicy: 30d
  configuration:
    destinationPath: s3://your-bucket/tallyway/
    s3Credentials:
      accessKeyId: {name: tallyway-backups, key: access-key-id}
      secretAccessKey: {name: tallyway-backups, key: secret-access-key}
    wal: {compression: gzip}
    data: {compression: gzip}
---
apiVersion: postgresql.cnpg.io/v1
kind: ScheduledBackup
metadata: {name: tallyway-postgres}
spec:
  cluster: {name: tallyway-postgres}
  # The first field is the second.
  schedule: "0 0 2 * * *"
  immediate: true
  method: plugin
  pluginConfiguration: {name: barman-cloud.cloudnative-pg.io}
