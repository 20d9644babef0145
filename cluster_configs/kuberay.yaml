# A KubeRay job that resumes from object storage when it is retried. Build the image with the
# Dockerfile here, edit the values marked EDIT, then:  kubectl apply -f kuberay.yaml
# It needs KubeRay 1.5.1 or later, for authOptions.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: microga
spec:
  # EDIT the problem, the budget and the bucket. --resume starts the run if there is none yet.
  # --islands sets how far the cluster grows: 32 fill the four workers below.
  entrypoint: >-
    microga-ray run /home/ray/study/beam.py --evaluations 20000 --islands 32
    --output s3://my-bucket/runs/beam --resume
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      serviceType: ClusterIP  # the dashboard is reachable from inside Kubernetes only
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          containers:
            - name: head
              image: &image registry.example/microga:1  # EDIT
              envFrom:
                - secretRef:
                    name: bucket-keys  # EDIT: holds AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY
              resources:
                limits: {cpu: "2", memory: 8Gi}
    workerGroupSpecs:
      - groupName: islands
        replicas: 1
        minReplicas: 0
        maxReplicas: 4  # EDIT
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  limits: {cpu: "8", memory: 16Gi}  # EDIT
