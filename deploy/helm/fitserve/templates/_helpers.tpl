{{- define "fitserve.name" -}}
{{- ternary .Release.Name (printf "%s-fitserve" .Release.Name) (contains "fitserve" .Release.Name) | trunc 40 | trimSuffix "-" -}}
{{- end -}}

{{- define "fitserve.selector" -}}
app.kubernetes.io/name: fitserve
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "fitserve.labels" -}}
{{ include "fitserve.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* The groups of pods to run, by component name: each one's values, and its --role. */}}
{{- define "fitserve.groups" -}}
{{- $groups := dict -}}
{{- if .Values.cluster.enabled -}}
  {{- $_ := set $groups "api" (merge (dict "role" "api") .Values.api) -}}
  {{- range $name, $pool := .Values.workers -}}
    {{- $_ := set $groups (printf "worker-%s" $name) (merge (dict "role" "worker") $pool) -}}
  {{- end -}}
{{- else -}}
  {{- $_ := set $groups "api" (merge (dict "role" "both" "replicas" 1) (omit .Values.standalone "autoscaling")) -}}
{{- end -}}
{{- toYaml $groups -}}
{{- end -}}

{{/* Takes a dict of root and group. */}}
{{- define "fitserve.args" -}}
{{- $values := .root.Values -}}
{{- $flags := dict "role" .group.role "host" "0.0.0.0" "port" 8001 "http-port" 8002 "data-dir" "/data" -}}
{{- $_ := set $flags "drain-seconds" $values.drainSeconds -}}
{{- $_ := set $flags "drain-delay-seconds" (ternary 0 $values.drainDelaySeconds (eq .group.role "worker")) -}}
{{- if $values.cluster.enabled -}}
  {{- $url := ternary "/artifacts" $values.cluster.artifactsUrl (not (empty $values.cluster.artifactsClaim)) -}}
  {{- $_ := set $flags "artifacts-url" (required "set cluster.artifactsUrl or cluster.artifactsClaim" $url) -}}
{{- end -}}
{{- if .group.gpus }}{{ $_ := set $flags "device" "cuda" }}{{ end -}}
{{- if $values.auth.secretName }}{{ $_ := set $flags "auth-file" "/secrets/auth/tokens" }}{{ end -}}
{{- if $values.tls.secretName -}}
  {{- $_ := set $flags "tls-cert" "/secrets/tls/tls.crt" -}}
  {{- $_ := set $flags "tls-key" "/secrets/tls/tls.key" -}}
  {{- if $values.tls.mutual }}{{ $_ := set $flags "tls-client-ca" "/secrets/tls/ca.crt" }}{{ end -}}
{{- else if $values.tls.mutual -}}
  {{- fail "tls.mutual needs tls.secretName" -}}
{{- end -}}
{{- range $settings := list $values.settings (.group.settings | default dict) -}}
  {{- range $name, $value := $settings }}{{ $_ := set $flags $name $value }}{{ end -}}
{{- end -}}
- serve
{{- range $name, $value := $flags }}
{{- range $item := ternary $value (list $value) (kindIs "slice" $value) }}
{{- /* As JSON, a large number keeps its digits. */}}
- {{ printf "--%s=%s" $name (ternary (toString $item) (toJson $item) (kindIs "string" $item)) | quote }}
{{- end }}
{{- end }}
{{- end -}}

{{/* Takes a dict of root, service and path. The kubelet's gRPC probe speaks no TLS. */}}
{{- define "fitserve.probe" -}}
{{- if .root.Values.tls.secretName -}}
httpGet: {port: http, path: {{ .path }}, scheme: HTTPS}
{{- else -}}
grpc: {port: 8001, service: {{ .service | quote }}}
{{- end -}}
{{- end -}}
