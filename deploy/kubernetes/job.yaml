# Proves the folder `market` on the claim `zkv-markets`, and writes the results into it. docs/deployment.md has the steps.
apiVersion: batch/v1
kind: Job
metadata:
  name: zkv-prove
spec:
  # To submit again is safe: the coordinator knows the job by its statement.
  backoffLimit: 3
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: credentials
          secret: {secretName: zkv-client, defaultMode: 288} # 0440
        - name: markets
          persistentVolumeClaim: {claimName: zkv-markets}
      containers:
        - name: client
          image: zkv
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          args: [prove, /markets/market, "--cluster=zkv-coordinator:7400", --credentials=/etc/zkv]
          env:
            # The record of proved openings must outlive the pod.
            - {name: ZKV_STATE_DIR, value: /markets/state}
          resources:
            requests: {cpu: 100m, memory: 512Mi}
          volumeMounts:
            - {name: credentials, mountPath: /etc/zkv, readOnly: true}
            - {name: markets, mountPath: /markets}
