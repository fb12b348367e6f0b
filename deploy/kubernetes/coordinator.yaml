apiVersion: v1
kind: Service
metadata:
  name: zkv-coordinator
spec:
  # Headless: peers dial the pod itself, so no proxy keeps a stale UDP flow across a restart.
  clusterIP: None
  selector: {app: zkv-coordinator}
  ports:
    - {name: quic, protocol: UDP, port: 7400}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: zkv-coordinator
spec:
  serviceName: zkv-coordinator
  replicas: 1
  selector:
    matchLabels: {app: zkv-coordinator}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 100Gi}
  template:
    metadata:
      labels: {app: zkv-coordinator}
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
          secret: {secretName: zkv-coordinator, defaultMode: 288} # 0440
      containers:
        - name: coordinator
          image: zkv:latest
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
            - coordinator
            - --listen=0.0.0.0:7400
            - --credentials=/etc/zkv
            - --state=/var/lib/zkv/state
            # The volume holds this many jobs' inputs and as many uploads in progress, with 20 GiB left for results.
            - --max-jobs=8
            - --max-upload=5GiB
            - --health=0.0.0.0:7401
            - --log-format=json
          resources:
            requests: {cpu: "2", memory: 4Gi}
          volumeMounts:
            - {name: credentials, mountPath: /etc/zkv, readOnly: true}
            - {name: state, mountPath: /var/lib/zkv}
