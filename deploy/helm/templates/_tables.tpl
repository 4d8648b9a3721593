{{/*
A table's keys as lines of the config. It takes a list of the table's place in the values, its keys, and whether a
volume is mounted.

Helm has read the values as YAML 1.1, in which y is true and 020 is 16, and their text is lost by now. So whatever it
may have changed is refused. A mapping that is given as text reaches the daemon as it was written.
*/}}
{{- define "gridid3.table" -}}
{{- $place := index . 0 -}}
{{- $hasVolume := index . 2 -}}
{{- range $key, $value := index . 1 -}}
  {{- $here := printf "%s.%s" $place $key -}}
  {{- if and (has $key (list "kinds" "edges" "respell" "monotone")) (kindIs "string" $value) -}}
    {{- printf "\n%s:%s" $key (nindent 2 $value) -}}
    {{- continue -}}
  {{- end -}}
  {{- if and (kindIs "bool" $value) (has $key (list "id" "label" "weight" "validation" "sheet" "file" "records")) -}}
    {{- fail (printf "Helm read `%s` as %v. Put the text in quotes." $here $value) -}}
  {{- else if and (ne $key "share") (has (kindOf $value) (list "map" "slice")) -}}
    {{- include "gridid3.unchanged" (list $here $value (eq $key "edges")) -}}
  {{- end -}}

  {{- $text := ternary $value "" (kindIs "string" $value) -}}
  {{- $scheme := ternary "sqlite:///" "" (eq $key "database") -}}
  {{- if and $text (has $key (list "file" "records" "database")) (hasPrefix $scheme $text) -}}
    {{- $path := trimPrefix $scheme $text -}}
    {{- if not $hasVolume -}}
      {{- fail (printf "No volume holds `%s`. Name a PersistentVolumeClaim in `tablesClaim`." $here) -}}
    {{- end -}}
    {{- $value = printf "%s%s%s" $scheme (ternary "" "/tables/" (isAbs $path)) $path -}}
  {{- else if and (eq $key "database") (regexMatch "^[^/]*//[^/@]*:[^/]*@|[?&]password=" $text) -}}
    {{- fail (printf "`%s` has a password, which would land in a ConfigMap. Use `databasePassword.secret`." $here) -}}
  {{- end -}}
  {{- printf "\n%s: %s" (toJson $key) (toJson $value) -}}
{{- end -}}
{{- end -}}

{{/* Fails unless a value is surely as it was written. It takes its place, the value, and whether numbers are due. */}}
{{- define "gridid3.unchanged" -}}
{{- $place := index . 0 -}}
{{- $value := index . 1 -}}
{{- $takesNumbers := index . 2 -}}
{{- if kindIs "map" $value -}}
  {{- range $key, $inner := $value -}}
    {{- if regexMatch "^(true|false|-?(0|[1-9][0-9]*)(\\.[0-9]*[1-9])?(e[-+][0-9]+)?|-?\\.inf|\\.nan)$" $key -}}
      {{- $setting := regexFind "kinds|edges|respell|monotone" $place -}}
      {{- fail (printf "`%s` has the key %s, which Helm may have made of another, as true of y or 16 of 020. Give the whole mapping as text: write `%s: |` above its lines." $place $key $setting) -}}
    {{- end -}}
    {{- include "gridid3.unchanged" (list (printf "%s.%s" $place $key) $inner $takesNumbers) -}}
  {{- end -}}
{{- else if kindIs "slice" $value -}}
  {{- range $value -}}
    {{- include "gridid3.unchanged" (list $place . $takesNumbers) -}}
  {{- end -}}
{{- else if and $takesNumbers (kindIs "float64" $value) -}}
  {{- /* A fraction is never octal, and below 8 it makes no difference. */ -}}
  {{- if and (eq $value (floor $value)) (or (ge $value 8.0) (le $value -8.0)) -}}
    {{- fail (printf "Helm read a number of `%s` as %v, and it reads 020 as 16. Put the numbers in quotes." $place $value) -}}
  {{- end -}}
{{- else if not (has (kindOf $value) (list "string" "invalid")) -}}
  {{- fail (printf "Helm read a text of `%s` as %v. Put it in quotes." $place $value) -}}
{{- end -}}
{{- end -}}
