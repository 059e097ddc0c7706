{{/*
Takes (list VALUES KEY). Under `helm upgrade --reuse-values`, the defaults of values.yaml are missing if the earlier chart lacked
them. So what the restricted profile needs is filled in here, and a missing context is the whole default.
*/}}
{{- define "ambit.securityContext" -}}
{{- $isOfPod := eq (last .) "podSecurityContext" -}}
{{- $context := ternary
  (dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault"))
  (dict "allowPrivilegeEscalation" false "readOnlyRootFilesystem" true "capabilities" (dict "drop" (list "ALL")))
  $isOfPod -}}
{{- $given := get (first .) (last .) -}}
{{- if and $isOfPod (not (kindIs "map" $given)) -}}
{{- $given = dict "runAsUser" 65532 "runAsGroup" 65532 -}}
{{- end -}}
{{- range $key, $value := $given | default dict -}}
{{- $context = ternary (omit $context $key) (set $context $key $value) (kindIs "invalid" $value) -}}
{{- end -}}
{{- toYaml $context -}}
{{- end -}}

{{/*
A component's Deployment, metrics Service and PodDisruptionBudget. Takes a dict: root, component, args, and
optionally ports, mounts, volumes and annotations.
*/}}
{{- define "ambit.workload" -}}
{{- $id := list .root .component -}}
{{- $values := .root.Values -}}
{{- $own := index $values .component -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
spec:
  replicas: {{ $own.replicas }}
  selector:
    matchLabels:
      {{- include "ambit.selector" $id | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "ambit.labels" $id | fromYaml) ($own.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with merge (.annotations | default dict) ($own.podAnnotations | default dict) }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "ambit.name" .root }}-{{ .component }}
      enableServiceLinks: false
      securityContext:
        {{- include "ambit.securityContext" (list $own "podSecurityContext") | nindent 8 }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "ambit.selector" $id | nindent 14 }}
      {{- range $key, $value := pick $own "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- if $value }}
      {{- dict $key $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with $values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      containers:
        - name: ambit
          {{- $tag := printf ":%s" ($values.image.tag | default .root.Chart.AppVersion) }}
          image: {{ printf "%s%s" $values.image.repository (ternary $tag (printf "@%s" $values.image.digest) (empty $values.image.digest)) | quote }}
          imagePullPolicy: {{ $values.image.pullPolicy }}
          args:
            {{- toYaml .args | nindent 12 }}
            - --platform-namespace={{ .root.Release.Namespace }}
            - {{ printf "--health-listen=%s:%d" $values.listenHost (int $own.healthPort) | quote }}
            - --output=json
            {{- with $own.extraArgs }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          env:
            - {name: AMBIT_LOG, value: {{ printf "%s,kube_client=off" $values.logLevel | quote }}}
            {{- with $own.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: health, containerPort: {{ $own.healthPort }}}
            {{- with .ports }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            {{- toYaml $own.resources | nindent 12 }}
          securityContext:
            {{- include "ambit.securityContext" (list $own "securityContext") | nindent 12 }}
          {{- with concat (.mounts | default list) ($own.extraVolumeMounts | default list) }}
          volumeMounts:
            {{- toYaml . | nindent 12 }}
          {{- end }}
      {{- with concat (.volumes | default list) ($own.extraVolumes | default list) }}
      volumes:
        {{- toYaml . | nindent 8 }}
      {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "ambit.name" .root }}-{{ .component }}-metrics
  namespace: {{ .root.Release.Namespace | quote }}
  labels:
    {{- include "ambit.labels" $id | nindent 4 }}
spec:
  clusterIP: None
  # A replica that is not ready is the one whose metrics matter most.
  publishNotReadyAddresses: true
  selector:
    {{- include "ambit.selector" $id | nindent 4 }}
  ports:
    - {name: metrics, port: {{ $own.healthPort }}, targetPort: health}
{{- if $own.podDisruptionBudget }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "ambit.selector" $id | nindent 6 }}
{{- end }}
{{- end -}}
