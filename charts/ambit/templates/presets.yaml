{{- range $name, $enabled := .Values.presets }}
{{- if $enabled }}
{{- range regexSplit "(?m)^---\\s*$" ($.Files.Get (printf "presets/%s.yaml" $name)) -1 }}
{{- $document := fromYaml . }}
{{- range $object := get $document "items" | default (list $document) }}
{{- $_ := set $object.metadata "namespace" $.Release.Namespace }}
{{- $_ := set $object.metadata "labels" (include "ambit.labels" (list $ "preset") | fromYaml) }}
---
{{ toYaml $object }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
