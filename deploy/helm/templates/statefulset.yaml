{{- range $member := include "gridid3.members" . | fromJson }}
{{- $of := list $ $member }}
{{- $program := ternary "coordinator" "partyd" (eq $member.role "coordinator") }}
{{- /* The kubelet's own probes have no certificate, and `status` fails on a wrong key that the daemon has not taken up. */}}
{{- $probe := list $program "probe" "--timeout" "25" | toJson }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ $member.resource }}
  labels: {{- include "gridid3.labels" $of | nindent 4 }}
spec:
  replicas: 1  # a member is one process. More rows take more layers
  serviceName: {{ $member.resource }}-pod
  selector:
    matchLabels: {{- include "gridid3.selector" $of | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "gridid3.labels" $of | fromYaml) ($.Values.podLabels | default dict) | toYaml | nindent 8 }}
      annotations:
        {{- /* A changed config restarts the pod. A revocation needs no restart, and nor do named tables. */}}
        gridid3/config: {{ list (include "gridid3.config" (list $ (omit $member "tables"))) (omit (fromYaml $.Values.grid) "revoked") | toJson | sha256sum | quote }}
        {{- with $.Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch  # or each start would open the state's files to the group
        seccompProfile: {type: RuntimeDefault}
      {{- with $.Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- with pick $.Values "nodeSelector" "tolerations" "affinity" }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
      containers:
        - name: {{ $program }}
          image: {{ printf "%s:%s" $.Values.image.repository ($.Values.image.tag | default $.Chart.AppVersion) | quote }}
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          command: [{{ $program }}, serve]
          env:
            - {name: {{ upper $program }}_CONFIG, value: /config/config.yaml}
            {{- if eq $member.role "party" }}
            - {name: SQLITE_TMPDIR, value: /data}  # SQLite sorts a whole table there, and /tmp is small
            {{- end }}
            {{- if and (eq $member.role "party") $.Values.databasePassword.secret }}
            - name: PGPASSWORD  # libpq passes over a password file that a group may read, as any mounted secret is
              valueFrom:
                secretKeyRef:
                  name: {{ quote $.Values.databasePassword.secret }}
                  key: {{ quote $.Values.databasePassword.key }}
            {{- end }}
            {{- with $.Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: grid, containerPort: 7000}
            {{- if $.Values.metrics.enabled }}
            - {name: metrics, containerPort: {{ int $.Values.metrics.port }}}
            {{- end }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests:
              cpu: {{ ternary "100m" $.Values.cpu (eq $member.role "coordinator") | quote }}
              memory: {{ include "gridid3.memory" $of }}
            limits:
              memory: {{ include "gridid3.memory" $of }}
          startupProbe:
            exec: {command: {{ $probe }}}
            periodSeconds: 5
            timeoutSeconds: 30
            failureThreshold: 24
          # A daemon in training is slow to answer, and must be neither cut off nor killed for that.
          readinessProbe:
            exec: {command: {{ $probe }}}
            periodSeconds: 30
            timeoutSeconds: 30
            failureThreshold: 10
          livenessProbe:
            exec: {command: {{ $probe }}}
            periodSeconds: 60
            timeoutSeconds: 30
            failureThreshold: 10
          # Whole folders, since a file that is mounted by subPath never sees a renewal or a revocation.
          volumeMounts:
            - {name: config, mountPath: /config, readOnly: true}
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: state, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            {{- if $member.tablesClaim }}
            - {name: tables, mountPath: /tables, readOnly: true}
            {{- end }}
            {{- with $.Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap: {name: {{ $member.resource }}}
        - name: tls
          secret:
            secretName: {{ quote $member.tlsSecret }}
            defaultMode: 288  # 0440
        - name: tmp
          emptyDir: {medium: Memory, sizeLimit: 64Mi}
        {{- with $member.tablesClaim }}
        - name: tables
          persistentVolumeClaim: {claimName: {{ quote . }}, readOnly: true}
        {{- end }}
        {{- with $.Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $.Values.state.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ $.Values.state.size }}
{{- end }}
