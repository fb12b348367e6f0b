apiVersion: v1
kind: Service
metadata:
  name: zkv-coordinator
spec:
  # Not headless: its address outlives the pod, so peers wait for no DNS cache to find a new one.
  # Nor do they wait for a probe, as there is no other pod to send them to.
  publishNotReadyAddresses: true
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
          requests: {storage: 10Gi}
  template:
    metadata:
      labels: {app: zkv-coordinator}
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
          secret: {secretName: zkv-coordinator, defaultMode: 288} # 0440
        - name: store-key
          secret: {secretName: zkv-store-key, defaultMode: 288}
      containers:
        - name: coordinator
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
            - coordinator
            - --listen=0.0.0.0:7400
            - --credentials=/etc/zkv
            - --state=/var/lib/zkv/state
            - --store-key=/etc/zkv-store/store.key
            # The volume holds this many jobs' inputs and as many uploads in progress, with 2 GiB left for results.
            - --max-jobs=4
            - --max-upload=1GiB
            - --health=0.0.0.0:7401
            - --log-format=json
          resources:
            requests: {cpu: 100m, memory: 512Mi}
          volumeMounts:
            - {name: credentials, mountPath: /etc/zkv, readOnly: true}
            - {name: store-key, mountPath: /etc/zkv-store, readOnly: true}
            - {name: state, mountPath: /var/lib/zkv}
