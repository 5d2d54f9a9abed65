# A shared server with TLS and tokens, from the secret "plmr" (see docs/deploy.md).
apiVersion: v1
kind: Service
metadata:
  name: plmr
spec:
  selector: {app.kubernetes.io/name: plmr}
  ports:
    - {name: grpc, port: 7400, targetPort: grpc}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: plmr
spec:
  serviceName: plmr
  # A job lives on the server that took it, so replicas cannot stand in for one another.
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: plmr}
  template:
    metadata:
      labels: {app.kubernetes.io/name: plmr}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "7401"}
    spec:
      automountServiceAccountToken: false
      # The service's PLMR_* variables would lie among the server's own settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: server
          image: plmr:0.1.0
          env:
            - {name: PLMR_SERVER_STATE_DIR, value: /var/lib/plmr/state}
            - {name: PLMR_SERVER_TLS_CERT, value: /etc/plmr/tls.crt}
            - {name: PLMR_SERVER_TLS_KEY, value: /etc/plmr/tls.key}
            - {name: PLMR_SERVER_TOKENS, value: /etc/plmr/tokens}
            - {name: PLMR_SERVER_METRICS_LISTEN, value: "0.0.0.0:7401"}
            - {name: PLMR_SERVER_LOG_FORMAT, value: json}
            - {name: PLMR_SERVER_MAX_DISK, value: 80G}
            - name: PLMR_SERVER_THREADS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          ports:
            - {name: grpc, containerPort: 7400}
            - {name: metrics, containerPort: 7401}
          resources:
            limits: {cpu: "4", memory: 16Gi}
          # The kubelet's own gRPC probe does not speak TLS.
          startupProbe:
            exec: &health
              command: [plmr-server, --check-health]
            periodSeconds: 5
            timeoutSeconds: 10
            failureThreshold: 60
          readinessProbe: {exec: *health, periodSeconds: 10, timeoutSeconds: 10}
          livenessProbe: {exec: *health, periodSeconds: 30, timeoutSeconds: 10, failureThreshold: 5}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/plmr}
            - {name: secrets, mountPath: /etc/plmr, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: secrets
          secret: {secretName: plmr, defaultMode: 0440}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 100Gi}
