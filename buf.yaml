version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
    - COMMENTS
  # Calls return the resource itself, so that one event type serves Train, Tune, Evaluate and WatchJob.
  except:
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_REQUEST_STANDARD_NAME
    - RPC_RESPONSE_STANDARD_NAME
  # The Open Inference Protocol fixes these names.
  ignore_only:
    PACKAGE_VERSION_SUFFIX:
      - proto/inference
    ENUM_VALUE_PREFIX:
      - proto/inference
    ENUM_ZERO_VALUE_SUFFIX:
      - proto/inference
breaking:
  use:
    - FILE
