{{- range $member := include "gridid3.members" . | fromJson }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $member.resource }}
  labels: {{- include "gridid3.labels" (list $ $member) | nindent 4 }}
  {{- with merge (dict) ($member.serviceAnnotations | default dict) ($.Values.service.annotations | default dict) }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $.Values.service.type }}
  {{- with $.Values.service.loadBalancerSourceRanges }}
  loadBalancerSourceRanges: {{ toJson . }}
  {{- end }}
  selector: {{- include "gridid3.selector" (list $ $member) | nindent 4 }}
  ports:
    - name: grid
      port: {{ $.Values.service.port | default (splitList ":" $member.address | last) | int }}
      targetPort: grid
      appProtocol: tcp
---
# The StatefulSet's own service. It stays inside the cluster, and so do the metrics.
apiVersion: v1
kind: Service
metadata:
  name: {{ $member.resource }}-pod
  labels: {{- include "gridid3.labels" (list $ $member) | nindent 4 }}
spec:
  clusterIP: None
  selector: {{- include "gridid3.selector" (list $ $member) | nindent 4 }}
  ports:
    - {name: grid, port: 7000, targetPort: grid, appProtocol: tcp}
    {{- if $.Values.metrics.enabled }}
    - {name: metrics, port: {{ int $.Values.metrics.port }}, targetPort: metrics}
    {{- end }}
{{- end }}
