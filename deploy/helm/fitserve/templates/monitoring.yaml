{{- $name := include "fitserve.name" . }}
{{- with .Values.monitoring }}
{{- if .serviceMonitor.enabled }}
---
# Every pod, workers too.
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-metrics
  labels:
    {{- include "fitserve.labels" $ | nindent 4 }}
    app.kubernetes.io/component: metrics
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "fitserve.selector" $ | nindent 4 }}
  ports:
    - {name: http, port: 8002, targetPort: http}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}
  labels: {{- merge (include "fitserve.labels" $ | fromYaml) .serviceMonitor.labels | toYaml | nindent 4 }}
spec:
  # The alerts and the dashboard select job="fitserve".
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include "fitserve.selector" $ | nindent 6 }}
      app.kubernetes.io/component: metrics
  endpoints:
    - port: http
      interval: {{ .serviceMonitor.interval }}
      {{- if $.Values.tls.secretName }}
      scheme: https
      tlsConfig: {{- toYaml .serviceMonitor.tlsConfig | nindent 8 }}
      {{- end }}
{{- end }}
{{- if .alerts.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $name }}
  labels: {{- merge (include "fitserve.labels" $ | fromYaml) .alerts.labels | toYaml | nindent 4 }}
spec: {{- $.Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-dashboard
  labels: {{- merge (include "fitserve.labels" $ | fromYaml) .dashboard.labels | toYaml | nindent 4 }}
data:
  fitserve.json: {{ $.Files.Get "files/dashboard.json" | quote }}
{{- end }}
{{- end }}
