groups:
  - name: fitserve
    rules:
      - alert: FitservePodDown
        expr: up{job="fitserve"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has not answered a scrape for five minutes."
      - alert: FitserveCallsFailing
        expr: >-
          sum by (namespace) (rate(fitserve_grpc_calls_total{status=~"INTERNAL|UNKNOWN|UNAVAILABLE|DATA_LOSS"}[5m]))
          / sum by (namespace) (rate(fitserve_grpc_calls_total[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of calls fail through no fault of the caller."
      - alert: FitservePredictionsQueueing
        expr: histogram_quantile(0.99, sum by (namespace, model, le) (rate(fitserve_model_queue_seconds_bucket[5m]))) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Requests for {{ $labels.model }} wait {{ $value | humanizeDuration }} at p99. Add API replicas."
      - alert: FitserveModelFailsToLoad
        expr: sum by (namespace, model, version) (increase(fitserve_model_load_failures_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.model }}@{{ $labels.version }} failed to load."
      - alert: FitserveInferenceWorkersDying
        expr: increase(fitserve_inference_worker_deaths_total[15m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "Inference workers on {{ $labels.instance }} keep dying. Check its memory limit."
      - alert: FitserveJobsWaiting
        expr: max by (namespace) (fitserve_job_queue_depth{kind="job"}) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Jobs have been waiting for half an hour. Add workers, or one with a GPU if a job asks for it.
      - alert: FitserveAttemptsLost
        expr: sum by (namespace) (increase(fitserve_job_attempts_lost_total[30m])) > 5
        labels: { severity: warning }
        annotations:
          summary: Work keeps being queued again because job processes or workers die.
