{{/* Each of these takes a list of the chart's context and one member. */}}

{{- define "gridid3.selector" -}}
app.kubernetes.io/name: gridid3
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
gridid3/member: {{ (last .).name | quote }}
{{- end -}}

{{- define "gridid3.labels" -}}
{{ include "gridid3.selector" . }}
app.kubernetes.io/component: {{ (last .).role }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{/* Takes the values and a member. It works out the bounds that depend on the grid, or on `auto_join`. */}}
{{- define "gridid3.policy" -}}
{{- $member := last . -}}
{{- $parties := (fromYaml (first .).grid).parties -}}
{{- $policy := deepCopy ((first .).policy | default dict) -}}
{{- $rules := $policy.classify | default dict -}}
{{- $last := 0 -}}
{{- range $parties }}{{ $last = max $last .column }}{{ end -}}
{{- $askers := list -}}
{{- range $parties -}}
  {{- if and (eq (int .column) (int $last)) (or (ne $member.role "party") (eq (int .layer) (int $member.layer))) -}}
    {{- $askers = append $askers (toString .name) -}}
  {{- end -}}
{{- end -}}
{{- if eq (toJson $rules.askers) (toJson "class-party") }}{{ $_ := set $rules "askers" $askers }}{{ end -}}
{{- range $key := list "min_leaf_rows" "min_l2" "max_other_tests" -}}{{/* Helm drops a null only for values.yaml's keys */ -}}
  {{- if kindIs "invalid" (index $policy $key) }}{{ $_ := unset $policy $key }}{{ end -}}
{{- end -}}
{{- if kindIs "invalid" $rules.repeats_per_id }}{{ $_ := unset $rules "repeats_per_id" }}{{ end -}}
{{- if and $policy.min_leaf_rows (not (or $policy.auto_join $policy.min_rows (hasKey $policy "learners"))) -}}
  {{- $_ := set $policy "learners" (list "id3" "boost") -}}
{{- end -}}
{{- toJson $policy -}}
{{- end -}}

{{/* The daemon's config file. State is in a folder that the daemon makes, since a volume's top is open to the group. */}}
{{- define "gridid3.config" -}}
{{- $values := (first .).Values -}}
{{- $member := last . -}}
version: 1
grid: grid.yaml
state: /data/state
tls: {ca: /tls/ca.crt, certificate: /tls/tls.crt, key: /tls/tls.key}
listen: 0.0.0.0:7000
log: {{ $values.log }}
{{- with $values.proxy }}
proxy: {{ quote . }}
{{- end }}
{{- if $values.metrics.enabled }}
metrics: {listen: "0.0.0.0:{{ int $values.metrics.port }}"}
{{- end }}
{{- if ne $member.role "coordinator" }}
party: {{ quote $member.name }}
memory_mb: {{ int $values.memory_mb }}
policy: {{ include "gridid3.policy" (list $values $member) }}
{{- end }}
{{- if eq $member.role "party" }}
{{- $hasVolume := or $member.tablesClaim $values.extraVolumeMounts }}
data: {{- include "gridid3.table" (list "data" (merge (pick $member "share") $member.data) $hasVolume) | trim | nindent 2 }}
{{- with $member.tables }}
tables:
  {{- range $name, $keys := . }}
  {{- if regexMatch "^(true|false|0|[1-9][0-9]*)$" $name }}
    {{- fail (printf "`tables` has the name %s, which Helm may have made of another, as true of y. Choose a word." $name) }}
  {{- end }}
  {{ toJson $name }}: {{- include "gridid3.table" (list (printf "tables.%s" $name) $keys $hasVolume) | trim | default "{}" | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
{{- end -}}

{{/* In mebibytes. The fixed part holds the daemon, its probes and an operator's command. */}}
{{- define "gridid3.memory" -}}
{{- $values := (first .).Values -}}
{{- $role := (last .).role -}}
{{- $training := ternary 0 (mul $values.sessions $values.memory_mb) (eq $role "coordinator") -}}
{{- if eq $role "helper" -}}
  {{- /* It works on every layer at once, and half of the budget is for each layer apart. */ -}}
  {{- $training = div (mul $training (add1 (last .).layers)) 2 -}}
{{- end -}}
{{- add (ternary 256 384 (eq $role "coordinator")) $training (ternary $values.table_mb 0 (eq $role "party")) -}}Mi
{{- end -}}
