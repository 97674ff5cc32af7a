{{- $name := include "fitserve.name" . }}
{{- if .Values.cluster.enabled }}
{{- range $component, $group := include "fitserve.groups" . | fromYaml }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ $name }}-{{ $component }}
  labels: {{- include "fitserve.labels" $ | nindent 4 }}
spec:
  maxUnavailable: {{ dig "maxUnavailable" 1 $group }}
  selector:
    matchLabels:
      {{- include "fitserve.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $component }}
{{- if dig "autoscaling" "enabled" false $group }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ $name }}-{{ $component }}
  labels: {{- include "fitserve.labels" $ | nindent 4 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ $name }}-{{ $component }}}
  minReplicas: {{ $group.autoscaling.minReplicas | default 1 }}
  maxReplicas: {{ required "set autoscaling.maxReplicas" $group.autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ $group.autoscaling.cpuPercent | default 70 }}}
    {{- with $group.autoscaling.queueDepth }}
    - type: External
      external:
        metric: {name: fitserve_job_queue_depth}
        target: {type: AverageValue, averageValue: {{ quote . }}}
    {{- end }}
{{- end }}
{{- end }}
{{- end }}
