{{/* The members of the values, each with what the grid file says of it, as JSON. Values that cannot work fail here. */}}
{{- define "gridid3.members" -}}
{{- $grid := fromYaml .Values.grid -}}
{{- if not (and $grid.coordinator $grid.parties) -}}
  {{- fail "`grid` must be the text of the grid file. Pass --set-file grid=grid.yaml." -}}
{{- end -}}

{{- $seats := dict "coordinator" (dict "role" "coordinator" "address" $grid.coordinator) -}}
{{- $layers := 0 -}}
{{- range $grid.parties -}}
  {{- $_ := set $seats (toString .name) (merge (dict "role" "party") .) -}}
  {{- $layers = max $layers .layer -}}
{{- end -}}
{{- range $grid.helpers -}}
  {{- $_ := set $seats (toString .name) (merge (dict "role" "helper") .) -}}
{{- end -}}

{{- $members := dict -}}
{{- $columns := list -}}
{{- range .Values.members -}}
  {{- if not (hasKey $seats .name) -}}
    {{- fail (printf "The grid file does not list %s. Name one of: %s." .name (keys $seats | sortAlpha | join ", ")) -}}
  {{- end -}}
  {{- if hasKey $members .name -}}
    {{- fail (printf "`members` lists %s twice. Remove one." .name) -}}
  {{- end -}}
  {{- $member := merge (deepCopy .) (get $seats .name) (dict "tlsSecret" (printf "%s-tls" .name)) -}}
  {{- if eq $member.role "party" -}}
    {{- $columns = append $columns $member.column -}}
    {{- $_ := set $member "tablesClaim" (.tablesClaim | default $.Values.tablesClaim) -}}
    {{- $data := mergeOverwrite (deepCopy $.Values.data) (.data | default dict) -}}
    {{- $_ := set $member "data" $data -}}
    {{- if not (and $data.id (or $data.file $data.database)) -}}
      {{- fail (printf "%s is a party. Set `data.id`, and `data.file` or `data.database`." .name) -}}
    {{- end -}}
    {{- $_ := set $member "tables" (mergeOverwrite (deepCopy ($.Values.tables | default dict)) (.tables | default dict)) -}}
    {{- if $grid.dealing -}}
      {{- $_ := set $member "share" (dict "layer" $member.layer "of" $layers) -}}
    {{- end -}}
  {{- else -}}
    {{- $_ := unset $member "tablesClaim" -}}
  {{- end -}}
  {{- $_ := set $member "layers" $layers -}}
  {{- /* A service's name starts with a letter, and a StatefulSet's has room for 52 characters. */ -}}
  {{- $name := ternary .name (printf "%s-%s" $.Release.Name .name) (hasPrefix $.Release.Name .name) -}}
  {{- if not (regexMatch "^[a-z][a-z0-9-]{0,51}$" $name) -}}
    {{- fail (printf "%s cannot name a service. Use a shorter release name, with a letter first and no dot." $name) -}}
  {{- end -}}
  {{- $_ := set $member "resource" $name -}}
  {{- $_ := set $members .name $member -}}
{{- end -}}

{{- if gt (len (uniq $columns)) 1 -}}
  {{- fail "The parties of one release share `data`, so they must be of one column. Install the others apart." -}}
{{- end -}}
{{- toJson $members -}}
{{- end -}}
