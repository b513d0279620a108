groups:
  - name: tracker-gateway
    rules:
      - alert: GatewayDown
        expr: up{job="tracker-gateway"} == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: The gateway does not answer.
          action: "Read its log, then run `tracker-gateway doctor`. Trackers that expect a reply keep their fixes."

      - alert: GatewayNotAcknowledging
        expr: tracker_gateway_acknowledging == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: The gateway can store nothing, so it acknowledges nothing.
          action: "/readyz gives the cause. Bring the database back, or free some disk."

      - alert: DatabaseAway
        expr: tracker_gateway_database_up == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: Fixes are going to the spool, and the console is down.
          action: "Bring the database back; the spool then drains by itself."

      - alert: ServiceStuck
        expr: tracker_gateway_service_stuck == 1
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "The service {{ $labels.service }} makes no progress."
          action: "/readyz and `tracker-gateway doctor` give the cause. Look for a lock in pg_stat_activity."

      - alert: ServiceFailing
        expr: increase(tracker_gateway_service_failures_total[30m]) >= 2
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "The service {{ $labels.service }} keeps failing."
          action: "The log has the traceback. Report it."

      - alert: SpoolNotDraining
        expr: tracker_gateway_spool_age_seconds > 600 and tracker_gateway_database_up == 1
        for: 5m
        labels: {severity: page}
        annotations:
          summary: Acknowledged fixes have waited in the spool for over ten minutes.
          action: "This is normal just after a long outage. Otherwise the log says why they cannot be stored."

      - alert: RowsSetAside
        expr: tracker_gateway_set_aside_fixes > 0 or tracker_gateway_set_aside_bytes > 0
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: The database has refused fixes or events, which are set aside.
          action: "The log says why. Remove the cause, then run `quarantine release`."

      - alert: WebhookBehind
        expr: tracker_gateway_webhook_lag_seconds > 120
        for: 1m
        labels: {severity: page}
        annotations:
          summary: An alert has waited over two minutes for the webhook.
          action: "The log says what the webhook answers."

      - alert: ForwardingBehind
        expr: tracker_gateway_forward_lag_seconds > 120
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "Positions for {{ $labels.target }} have waited over two minutes."
          action: "The log says what the target answers. They are sent once it takes them."

      - alert: SpoolFilling
        expr: tracker_gateway_spool_bytes > 0.5 * tracker_gateway_spool_limit_bytes
        for: 1m
        labels: {severity: page}
        annotations:
          summary: The spool is over half full.
          action: "Bring the database back, or raise spool_limit_mb and restart."

      - alert: BrokerAway
        expr: tracker_gateway_broker_up == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: The gateway is not subscribed to its MQTT broker.
          action: "Run `tracker-gateway doctor`. A running broker queues the messages up to its limit."

      - alert: SlowAcknowledgements
        expr: histogram_quantile(0.99, rate(tracker_gateway_acknowledgement_delay_seconds_bucket[5m])) > 2
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: Replies take over 2 s; some trackers give up at 5 s.
          action: "Look at the database's disk and processor."

      - alert: ManyFramesRefused
        expr: sum by (instance, protocol) (rate(tracker_gateway_frame_errors_total{reason!~"ignored|noise"}[15m])) > 0.05 * sum by (instance, protocol) (rate(tracker_gateway_frames_total[15m]))
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: Over 5% of a protocol's frames are refused.
          action: "The log names the device and the reason."

      - alert: QuarantineGrowing
        expr: increase(tracker_gateway_quarantined_total{reason=~"future|past"}[1h]) > 100
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: A tracker's clock is wrong.
          action: "Find it with `export quarantine`, set its time zone, and run `quarantine release`."

      - alert: SegmenterBehind
        expr: tracker_gateway_segmenter_lag_seconds > 900
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: Stops and trips are over 15 minutes behind the fixes.
          action: "This is normal after a large import. Otherwise look for the segmenter in the log."

      - alert: PlanStale
        expr: tracker_gateway_plan_age_seconds > 26 * 3600
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: No plan has been made for over a day.
          action: "`export events` gives the cause as a plan-failed event."
