{{- $name := include "fitserve.name" . }}
{{- $cluster := .Values.cluster }}
{{- range $component, $group := include "fitserve.groups" . | fromYaml }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}-{{ $component }}
  labels: {{- include "fitserve.labels" $ | nindent 4 }}
spec:
  {{- if not (dig "autoscaling" "enabled" false $group) }}
  replicas: {{ dig "replicas" 1 $group }}
  {{- end }}
  # Clients back off from a replica that has gone, and need time to find its successor before the next one goes.
  minReadySeconds: 15
  strategy:
    {{- if $cluster.enabled }}
    rollingUpdate: {maxUnavailable: {{ ternary 0 1 (eq $group.role "api") }}, maxSurge: 1}
    {{- else }}
    # The volume attaches to one pod at a time.
    type: Recreate
    {{- end }}
  selector:
    matchLabels:
      {{- include "fitserve.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $component }}
  template:
    metadata:
      labels:
        {{- include "fitserve.labels" $ | nindent 8 }}
        app.kubernetes.io/component: {{ $component }}
    spec:
      serviceAccountName: {{ $name }}
      automountServiceAccountToken: false
      # A service named fitserve would otherwise set FITSERVE_PORT, which is a setting.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add (int $.Values.drainSeconds) 10 }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      {{- with $.Values.image.pullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with pick $group "nodeSelector" "tolerations" "affinity" }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
      containers:
        - name: fitserve
          image: "{{ $.Values.image.repository }}:{{ $group.imageTag | default $.Values.image.tag | default $.Chart.AppVersion }}"
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          args: {{- include "fitserve.args" (dict "root" $ "group" $group) | nindent 12 }}
          {{- if $cluster.enabled }}
          envFrom:
            - secretRef: {name: {{ required "set cluster.secretName" $cluster.secretName | quote }}}
          {{- end }}
          ports:
            - {name: grpc, containerPort: 8001}
            - {name: http, containerPort: 8002}
          {{- $live := include "fitserve.probe" (dict "root" $ "service" "liveness" "path" "/healthz") }}
          startupProbe:
            {{ $live }}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            {{ $live }}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            {{ include "fitserve.probe" (dict "root" $ "service" "" "path" "/readyz") }}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          {{- $resources := deepCopy ($group.resources | default dict) }}
          {{- if $group.gpus }}
          {{- $resources = merge $resources (dict "limits" (dict $.Values.gpuResourceName $group.gpus)) }}
          {{- end }}
          resources: {{- toYaml $resources | nindent 12 }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            {{- if and $cluster.enabled $cluster.artifactsClaim }}
            - {name: artifacts, mountPath: /artifacts}
            {{- end }}
            {{- range $secret := list "auth" "tls" }}
            {{- if (get $.Values $secret).secretName }}
            - {name: {{ $secret }}, mountPath: /secrets/{{ $secret }}, readOnly: true}
            {{- end }}
            {{- end }}
            {{- with $group.volumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: data
          {{- if $cluster.enabled }}
          emptyDir: {}
          {{- else }}
          persistentVolumeClaim: {claimName: {{ $group.persistence.existingClaim | default $name | quote }}}
          {{- end }}
        - {name: tmp, emptyDir: {}}
        {{- if and $cluster.enabled $cluster.artifactsClaim }}
        - {name: artifacts, persistentVolumeClaim: {claimName: {{ $cluster.artifactsClaim | quote }}}}
        {{- end }}
        {{- range $secret := list "auth" "tls" }}
        {{- with (get $.Values $secret).secretName }}
        - {name: {{ $secret }}, secret: {secretName: {{ quote . }}}}
        {{- end }}
        {{- end }}
        {{- with $group.volumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
