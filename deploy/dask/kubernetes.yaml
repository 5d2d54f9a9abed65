# UNTESTED: this has not been applied to a cluster.
#
# A Dask scheduler, eight workers, and one job. Push the image of deploy/Dockerfile's target
# "worker" to your registry and name it below. The claim "plmr-data" must exist, be ReadWriteMany,
# be writable by user 10001, and hold problem.toml with its matrices.
apiVersion: v1
kind: Service
metadata:
  name: dask-scheduler
spec:
  selector: {app.kubernetes.io/name: plmr-dask, app.kubernetes.io/component: scheduler}
  ports:
    - {name: dask, port: 8786}
---
# Dask runs the code of whoever reaches its ports, so only these pods may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: plmr-dask
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: plmr-dask}
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: plmr-dask}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dask-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: plmr-dask, app.kubernetes.io/component: scheduler}
  template:
    metadata:
      labels: {app.kubernetes.io/name: plmr-dask, app.kubernetes.io/component: scheduler}
    spec:
      automountServiceAccountToken: false
      # Dask would take the service's DASK_* variables for its own settings.
      enableServiceLinks: false
      containers:
        - name: scheduler
          image: plmr-worker:0.1.0
          command: [dask, scheduler, --port, "8786", --no-dashboard]
          readinessProbe:
            tcpSocket: {port: 8786}
          resources:
            limits: {cpu: "1", memory: 8Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: dask-worker
spec:
  replicas: 8
  selector:
    matchLabels: {app.kubernetes.io/name: plmr-dask, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: plmr-dask, app.kubernetes.io/component: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
        - name: worker
          image: plmr-worker:0.1.0
          # The server takes --memory-limit as its budget; the rest is for Dask's own process.
          command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "4",
                    --memory-limit, 13GiB, --no-dashboard]
          resources:
            limits: {cpu: "4", memory: 16Gi}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: plmr-data}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: plmr-solve
spec:
  backoffLimit: 3  # a new attempt skips the finished slices
  template:
    metadata:
      labels: {app.kubernetes.io/name: plmr-dask, app.kubernetes.io/component: caller}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      restartPolicy: Never
      containers:
        - name: caller
          image: plmr-worker:0.1.0
          command: [python3, -m, plmr.cluster, "tcp://dask-scheduler:8786", /data/problem.toml,
                    --interval, "0", "4", --output, /data/run, --vectors, --wait-for-workers, "8"]
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: plmr-data}
