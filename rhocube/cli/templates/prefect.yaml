# prefect work-pool create rhocube --type process
# prefect deploy --all
# prefect worker start --pool rhocube
#
# The worker needs rhocube installed. Runs start in the folder where you deployed, so they find the
# same rhocube.toml and the same ./rhocube-data as the commands you type there.
name: rhocube

pull: null

definitions:
  work_pool: &pool
    name: rhocube
    job_variables:
      working_dir: "{{ $PWD }}"
      env:
        DO_NOT_TRACK: "1"
        PREFECT_SERVER_ANALYTICS_ENABLED: "false"
  one_at_a_time: &one_at_a_time
    limit: 1
    collision_strategy: ENQUEUE

deployments:
  - name: nightly
    entrypoint: rhocube.flows.nightly.nightly
    # For a second product, copy this deployment under another name. A new product takes its model
    # from a further parameter, such as `settings: {model: gost2004-assimilated}`.
    parameters:
      product: nightly
    work_pool: *pool
    concurrency_limit: *one_at_a_time
    schedules:
      # By 01:30 UTC yesterday's flux (20:00) and last Kp (24:00), and SWPC's 00:00 forecast, are out.
      - cron: "30 1 * * *"
        timezone: UTC

  - name: ingest
    entrypoint: rhocube.flows.ingest.ingest
    work_pool: *pool
    concurrency_limit: *one_at_a_time
    schedules:
      - cron: "40 */3 * * *"
        timezone: UTC

  - name: reanalysis
    entrypoint: rhocube.flows.reanalysis.reanalysis
    work_pool: *pool
