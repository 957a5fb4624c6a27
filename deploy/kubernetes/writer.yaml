apiVersion: apps/v1
kind: Deployment
metadata:
  name: spanhouse-writer
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: spanhouse
      app.kubernetes.io/component: writer
  template:
    metadata:
      labels:
        app.kubernetes.io/name: spanhouse
        app.kubernetes.io/component: writer
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "4318"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 70
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - name: config
          configMap: { name: spanhouse-file }
      containers:
        - name: writer
          image: spanhouse
          args: [serve, --role, writer]
          envFrom:
            - configMapRef: { name: spanhouse }
            - secretRef: { name: spanhouse }
          volumeMounts:
            - { name: config, mountPath: /etc/spanhouse, readOnly: true }
          ports:
            - { name: http, containerPort: 4318 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 1536Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
