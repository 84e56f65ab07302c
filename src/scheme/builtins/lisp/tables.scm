;; Hash tables as SRFI 69 and Guile present them.

;; Guile's argument is a size, and that of SRFI 69 an equivalence.
(define* (make-hash-table #:optional (same? equal?) . ignored)
  (cond ((memq same? (list eq? eqv? char=?)) (%make-table #t))
        ((or (number? same?) (memq same? (list equal? string=? =))) (%make-table #f))
        (else (error "hash tables compare keys by eq?, eqv?, equal?, =, char=? or string=?, not by" same?))))

(define (hash-table-equivalence-function table) (if (%by-identity? table) eqv? equal?))
(define (hash-table-exists? table key) (and (%entry table key) #t))
(define hash-table-contains? hash-table-exists?)

(define* (hash-table-ref table key #:optional missing (found values))
  (let ((entry (%entry table key)))
    (cond (entry (found (cdr entry)))
          (missing (missing))
          (else (error "the hash table has no key" key)))))

(define (hash-table-update! table key f . missing)
  (hash-table-set! table key (f (apply hash-table-ref table key missing))))

(define (hash-table-update!/default table key f default)
  (hash-table-set! table key (f (hash-table-ref/default table key default))))

(define (hash-map->list f table) (map (lambda (entry) (f (car entry) (cdr entry))) (%entries table)))
(define (hash-for-each f table) (for-each (lambda (entry) (f (car entry) (cdr entry))) (%entries table)))
(define (hash-for-each-handle f table) (for-each f (%entries table)))
(define (hash-count accept? table) (count values (hash-map->list accept? table)))

(define (hash-fold f result table)
  (fold (lambda (entry result) (f (car entry) (cdr entry) result)) result (%entries table)))

(define (hash-create-handle! table key default)
  (or (hash-get-handle table key) (begin (hash-set! table key default) (hash-get-handle table key))))

(define (hashq-create-handle! table key default)
  (or (hashq-get-handle table key) (begin (hashq-set! table key default) (hashq-get-handle table key))))

(define hashv-create-handle! hashq-create-handle!)
(define (hash-table-keys table) (map car (%entries table)))
(define (hash-table-values table) (map cdr (%entries table)))
(define (hash-table->alist table) (hash-map->list cons table))
(define (hash-table-walk table f) (hash-for-each f table))
(define (hash-table-fold table f result) (hash-fold f result table))

(define (hash-table-merge! table other)
  (hash-table-walk other (lambda (key value) (hash-table-set! table key value)))
  table)

(define (hash-table-copy table . ignored)
  (hash-table-merge! (%make-table (%by-identity? table)) table))

(define (alist->hash-table entries . options)
  (let ((table (apply make-hash-table options)))
    (for-each (lambda (entry)
                (unless (%entry table (car entry)) (hash-table-set! table (car entry) (cdr entry))))
              entries)
    table))

;;; The properties of symbols

(define %property-lists (%make-table #t))
(define (%properties name) (hashq-ref %property-lists name '()))

(define* (%property name key #:optional default)
  (cond ((assq key (%properties name)) => cdr) (else default)))

(define (%put-property! name key value)
  (hashq-set! %property-lists name (assq-set! (%properties name) key value))
  value)
