apiVersion: apps/v1
kind: Deployment
metadata:
  name: zkv-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app: zkv-worker}
  template:
    metadata:
      labels: {app: zkv-worker}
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
          secret: {secretName: zkv-worker, defaultMode: 288} # 0440
      containers:
        - name: worker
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
            - worker
            - --coordinator=zkv-coordinator:7400
            - --credentials=/etc/zkv
            - --health=0.0.0.0:7401
            - --log-format=json
          # A worker takes its threads, and four fifths of its memory, from these limits.
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {cpu: "1", memory: 1Gi}
          volumeMounts:
            - {name: credentials, mountPath: /etc/zkv, readOnly: true}
