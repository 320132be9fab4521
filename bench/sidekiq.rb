# Times Sidekiq's own API on the Redis in REDIS_URL. The argument names the work, and it prints the milliseconds.
require 'sidekiq'
require 'sidekiq/api'
Redis.silence_deprecations = true if defined?(Redis) && Redis.respond_to?(:silence_deprecations=)

set = Sidekiq::RetrySet.new
work = {
  'iterate' => -> { set.select { |job| job.args.to_s.include?('order-1234') }.size },
  'scan' => -> { set.scan('order-1234').count },
  'delete' => -> { set.select { |job| job.klass == 'Job0' }.each(&:delete).size }
}.fetch(ARGV.first)
start = Process.clock_gettime(Process::CLOCK_MONOTONIC)
count = work.call
puts JSON.generate(ms: (Process.clock_gettime(Process::CLOCK_MONOTONIC) - start) * 1000, count: count)
