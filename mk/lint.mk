CLANG_FORMAT ?= clang-format
CLANG_TIDY ?= clang-tidy
export CLANG_FORMAT CLANG_TIDY

SCRIPTS := .ci/run $(wildcard scripts/*.sh docker/*.sh packaging/*/*.sh)
SCRIPTS += tests/openwrt/rc.sh $(addprefix openwrt/wlancache/,test.sh files/wlancache.init files/wlancache.defaults)
PAGE_SCRIPTS := $(filter %.js,$(WEB_FILES))
PYTHON_FILES := $(wildcard scripts/*.py scripts/*/*.py tests/*/*.py)
TIDY_CHECKS := $(addprefix tidy/,$(filter %.c,$(C_FILES)))

.PHONY: lint format lint-format lint-shell lint-js lint-python $(TIDY_CHECKS)

lint: ## Run clang-format, clang-tidy, shellcheck, flake8, mypy, eslint and tsc; any finding fails
	@scripts/require.sh $(BUILD_NEEDS) cmocka $(LINT_NEEDS)
	@$(MAKE) $(PARALLEL) --keep-going --output-sync lint-format lint-shell lint-js lint-python \
		$(TIDY_CHECKS)

lint-format:
	$(call say,FORMAT,$(words $(C_FILES)) files)$(CLANG_FORMAT) --dry-run --Werror $(C_FILES)

lint-shell:
	$(call say,SHELL,$(SCRIPTS))shellcheck $(SCRIPTS)

lint-python:
	$(call say,FLAKE8,$(words $(PYTHON_FILES)) files)flake8 --max-line-length 100 $(PYTHON_FILES)
	$(call say,MYPY,$(words $(PYTHON_FILES)) files)mypy --strict --no-error-summary \
		--cache-dir $(BUILD)/mypy $(PYTHON_FILES)

node_modules/.installed: package.json
	$(call say,NPM,$<)$(NPM_INSTALL)
	@touch $@

# One script at a time, because the scripts of different pages do not share their globals.
lint-js: node_modules/.installed
	$(call say,ESLINT,.)node_modules/.bin/eslint --max-warnings 0 --ignore-pattern '$(BUILD)/' .
	$(call say,TSC,$(PAGE_SCRIPTS))for script in $(PAGE_SCRIPTS); do \
		node_modules/.bin/tsc --allowJs --checkJs --noEmit --skipLibCheck --target es2022 \
			--module es2022 --moduleResolution bundler $$script || exit; done

# The last flag silences the count of findings that were ignored in system headers.
$(TIDY_CHECKS): tidy/%:
	$(call say,TIDY,$*)$(CLANG_TIDY) --quiet $* -- $(LANGUAGE) $(CPPFLAGS) -fno-caret-diagnostics

format: ## Lay out all C files with clang-format
	@scripts/require.sh clang-format
	$(call say,FORMAT,$(words $(C_FILES)) files)$(CLANG_FORMAT) -i $(C_FILES)
