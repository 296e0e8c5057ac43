# For KubeRay 1.6 or newer. Build one image with bidwire and ray[default], and name it twice below.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: bidwire-city
spec:
  entrypoint: bidwire run local-dr-city --nodes 2 --out /results/city
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # so that the head holds no agents
      template:
        spec:
          containers:
            - name: ray-head
              image: my-registry.example/bidwire:latest
              resources:
                requests: {cpu: "1", memory: 4Gi}
                limits: {cpu: "1", memory: 4Gi}
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: bidwire-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: my-registry.example/bidwire:latest
                resources:
                  requests: {cpu: "4", memory: 4Gi}
                  limits: {cpu: "4", memory: 4Gi}
