# Plain HTTP within the cluster. Put an ingress or a gateway with TLS in front of this service.
apiVersion: v1
kind: Service
metadata:
  name: zkv-hub
spec:
  selector: {app: zkv-hub}
  ports:
    - {name: http, port: 8080}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: zkv-hub
spec:
  serviceName: zkv-hub
  # One process owns the store.
  replicas: 1
  selector:
    matchLabels: {app: zkv-hub}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
  template:
    metadata:
      labels: {app: zkv-hub}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "7401"}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: credentials
          secret: {secretName: zkv-hub, defaultMode: 288} # 0440
      containers:
        - name: hub
          image: zkv
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          livenessProbe:
            httpGet: {path: /healthz, port: 7401}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: 7401}
            timeoutSeconds: 5
          args:
            - hub
            - serve
            - --listen=0.0.0.0:8080
            - --state=/var/lib/zkv/hub
            - --cluster=zkv-coordinator:7400
            - --credentials=/etc/zkv
            # No more than the coordinator takes.
            - --max-market-size=1GiB
            - --health=0.0.0.0:7401
            - --log-format=json
          resources:
            requests: {cpu: 100m, memory: 512Mi}
          volumeMounts:
            - {name: credentials, mountPath: /etc/zkv, readOnly: true}
            - {name: state, mountPath: /var/lib/zkv}
