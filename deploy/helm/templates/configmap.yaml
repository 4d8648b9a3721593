{{- range $member := include "gridid3.members" . | fromJson }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $member.resource }}
  labels: {{- include "gridid3.labels" (list $ $member) | nindent 4 }}
data:
  grid.yaml: {{ toJson $.Values.grid }}
  config.yaml: | {{- include "gridid3.config" (list $ $member) | nindent 4 }}
{{- end }}
