# The configuration file of every role. See docs/configuration.md.
#
# connections:
#   openai: { kind: openai, api_key_env: OPENAI_API_KEY }
# endpoints:
#   oncall: { url: https://hooks.example/spanhouse, secret_env: HOOK_SECRET }
