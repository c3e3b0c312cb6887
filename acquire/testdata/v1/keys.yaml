modseal-keyset: 1
keys:
  - id: c16a428f9ca1cda8b48c81759f9bc0befbefbc42ed65a01669d5eec71ac7f390
    name: publisher
    roles:
      - builder
    not_after: "2099-12-31T23:59:59Z"
