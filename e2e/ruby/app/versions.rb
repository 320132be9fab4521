# Prints the versions in use, or what is missing.
if ENV['BUNDLE_GEMFILE']
  begin
    require 'bundler'
    Bundler.setup
  rescue LoadError
    abort 'Missing: bundler, which BUNDLE_GEMFILE asks for.'
  rescue Bundler::BundlerError => e
    abort "Bundler cannot load #{ENV['BUNDLE_GEMFILE']}: #{e.message}"
  end
end

missing = %w[redis resque resque-scheduler resque-retry].filter_map do |name|
  require name
  nil
rescue LoadError => e
  e.path == name ? "Missing: the gem #{name}." : "Missing: #{e.path || e.message}, which #{name} needs."
end
abort missing.join("\n") if missing.any?

puts "Ruby #{RUBY_VERSION}, resque #{Resque::VERSION}, resque-scheduler #{Resque::Scheduler::VERSION}, " \
     "resque-retry #{ResqueRetry::VERSION}, redis-rb #{Redis::VERSION}"
