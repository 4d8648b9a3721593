apiVersion: v2
name: gridid3
description: One organisation's place in a gridid3 grid, as a party, a helper or the coordinator.
type: application
version: 0.3.0
appVersion: "0.3.0"
kubeVersion: ">=1.25.0-0"
