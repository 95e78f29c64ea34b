version: v2
lint:
  use:
    - STANDARD
breaking:
  use:
    - FILE
  except:
    # The released contract has none, so no Go code was made from it unaided.
    - FILE_SAME_GO_PACKAGE
