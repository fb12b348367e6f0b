# A hub, a coordinator and two workers, small enough for one node. docs/deployment.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [coordinator.yaml, worker.yaml, hub.yaml]
