apiVersion: apps/v1
kind: Deployment
metadata:
  name: spanhouse-api
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: spanhouse
      app.kubernetes.io/component: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: spanhouse
        app.kubernetes.io/component: api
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
        - name: api
          image: spanhouse
          args: [serve, --role, api]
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
          # Goes on serving until the Service has stopped sending to this pod.
          lifecycle:
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: spanhouse-api
spec:
  selector:
    app.kubernetes.io/name: spanhouse
    app.kubernetes.io/component: api
  ports:
    - { name: http, port: 4318, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: spanhouse-api
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: spanhouse
      app.kubernetes.io/component: api
