{{- $name := include "fitserve.name" . }}
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels: {{- include "fitserve.labels" . | nindent 4 }}
  annotations: {{- toYaml .Values.service.annotations | nindent 4 }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "fitserve.selector" . | nindent 4 }}
    app.kubernetes.io/component: api
  ports:
    - {name: grpc, port: 8001, targetPort: grpc, appProtocol: grpc}
    - {name: http, port: 8002, targetPort: http}
---
# Resolves to every ready replica, so that a client spreads its calls. One gRPC connection would stick to one pod.
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}-headless
  labels: {{- include "fitserve.labels" . | nindent 4 }}
spec:
  clusterIP: None
  selector:
    {{- include "fitserve.selector" . | nindent 4 }}
    app.kubernetes.io/component: api
  ports:
    - {name: grpc, port: 8001, targetPort: grpc, appProtocol: grpc}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  labels: {{- include "fitserve.labels" . | nindent 4 }}
  annotations: {{- toYaml .Values.serviceAccount.annotations | nindent 4 }}
