{{- $persistence := .Values.standalone.persistence }}
{{- if not (or .Values.cluster.enabled $persistence.existingClaim) }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "fitserve.name" . }}
  labels: {{- include "fitserve.labels" . | nindent 4 }}
  annotations:
    # The models outlive the release.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $persistence.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: {storage: {{ $persistence.size }}}
{{- end }}
