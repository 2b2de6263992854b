# Real clients, direct and through the proxy. The programs mostly wait, so all run side by side.
FIELD_TESTS := $(filter field/%,$(EVERY_TEST))

.PHONY: field field-bench

field: ## Compare real clients, direct and proxied, over a slow uplink (2 minutes)
	@TEST_JOBS=$(words $(FIELD_TESTS)) TEST_TIMEOUT=420 $(MAKE) test ONLY='$(or $(ONLY),field/)'

field-bench: ## The same at 2 Mbit/s and 600 ms, as a table of bytes and times (5 minutes)
	@scripts/bench/field.sh $(MAKE) field
