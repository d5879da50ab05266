# A service on a node that runs `vmclock serve`. Set its image; see docs/deployment.md.
apiVersion: v1
kind: Pod
metadata:
  name: my-service
spec:
  volumes:
    - { name: vmclock, hostPath: { path: /dev/vmclock0, type: CharDevice } }
    - { name: clockbound, hostPath: { path: /var/run/clockbound, type: Directory } }
  initContainers:
    - name: wait-for-clock
      image: my-service
      command: [node_modules/.bin/vmclock, wait, --strict, --max-error, 10ms, --timeout, 2m]
      # Only a privileged container may open a hostPath device, unless a device plugin hands it out.
      securityContext: { privileged: true }
      volumeMounts: &clock
        - { name: vmclock, mountPath: /dev/vmclock0, readOnly: true }
        - { name: clockbound, mountPath: /var/run/clockbound, readOnly: true }
  containers:
    - name: service
      image: my-service
      securityContext: { privileged: true }
      volumeMounts: *clock
      # examples/readiness.mjs implements this endpoint.
      readinessProbe: { httpGet: { path: /ready, port: 8080 } }
