# Runs `vmclock serve` once on each node. docs/deployment.md has the steps.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: vmclock
  namespace: kube-system
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: vmclock }
  updateStrategy:
    # Only one daemon may write, so the old pod has to stop before the new one starts.
    rollingUpdate: { maxSurge: 0, maxUnavailable: 1 }
  template:
    metadata:
      labels: { app.kubernetes.io/name: vmclock }
    spec:
      priorityClassName: system-node-critical
      automountServiceAccountToken: false
      nodeSelector: { kubernetes.io/os: linux }
      tolerations:
        - operator: Exists
      # The node's own network has the shortest way to a time server, and so the tightest bound.
      hostNetwork: true
      volumes:
        - name: segments
          hostPath: { path: /var/run/clockbound, type: DirectoryOrCreate }
      initContainers:
        # The kubelet makes the folder for root.
        - name: own-folder
          image: &image my-registry/my-image-with-vmclock
          command: [chown, -R, '65532:65532', /var/run/clockbound]
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL], add: [CHOWN] }
          volumeMounts: &mounts
            - { name: segments, mountPath: /var/run/clockbound }
      containers:
        - name: serve
          image: *image
          command: [node_modules/.bin/vmclock, serve, --json]
          envFrom:
            # It names the source: VMCLOCK_PHC or VMCLOCK_NTP.
            - configMapRef: { name: vmclock }
          securityContext:
            # Kubernetes shows the node's devices only to a privileged container. With a device
            # plugin for /dev/vmclock0 and the PTP clock, take this line out.
            privileged: true
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            readOnlyRootFilesystem: true
          volumeMounts: *mounts
          # No CPU limit, since a throttled daemon is late with word of a migration.
          resources:
            requests: { cpu: 10m, memory: 64Mi }
            limits: { memory: 256Mi }
          readinessProbe:
            exec:
              command: [node_modules/.bin/vmclock, wait, --source, clockbound, --timeout, 2s]
            periodSeconds: 30
            timeoutSeconds: 10
